//! A TCP proxy on loopback that can fail on request.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

#[derive(Default)]
struct Faults {
    /// What clients send is kept back. What the server sends gets through.
    holding: AtomicBool,
    held_bytes: AtomicUsize,
    /// Holding begins with the first request of this size, unless it is 0.
    hold_from_bytes: AtomicUsize,
    refusing: AtomicBool,
    /// Connections with a number below this pass nothing and are never closed.
    silent_below: AtomicUsize,
    stopped: AtomicBool,
    connections: Mutex<Vec<TcpStream>>,
}

pub struct Proxy {
    pub port: u16,
    faults: Arc<Faults>,
}

fn pump(mut from: TcpStream, mut to: TcpStream, number: usize, upstream: bool, faults: &Faults) {
    let silent = || number < faults.silent_below.load(SeqCst);
    let mut buffer = [0; 64 << 10];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if upstream && (1..=length).contains(&faults.hold_from_bytes.load(SeqCst)) {
            faults.hold_from_bytes.store(0, SeqCst);
            faults.holding.store(true, SeqCst);
        }
        if upstream && faults.holding.load(SeqCst) {
            faults.held_bytes.fetch_max(length, SeqCst);
        }
        while upstream && faults.holding.load(SeqCst) {
            std::thread::sleep(Duration::from_millis(5));
        }
        if !silent() && to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    if !silent() {
        _ = to.shutdown(Shutdown::Both);
    }
}

impl Proxy {
    pub fn to(server_port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            port: listener.local_addr().unwrap().port(),
            faults: Arc::default(),
        };
        let faults = proxy.faults.clone();
        std::thread::spawn(move || {
            let clients = listener
                .incoming()
                .map_while(Result::ok)
                .take_while(|_| !faults.stopped.load(SeqCst));
            for client in clients.filter(|_| !faults.refusing.load(SeqCst)) {
                let Ok(server) = TcpStream::connect(("127.0.0.1", server_port)) else {
                    continue;
                };
                let mut connections = faults.connections.lock().unwrap();
                let number = connections.len();
                connections.push(client.try_clone().unwrap());
                for (from, to, upstream) in [(&client, &server, true), (&server, &client, false)] {
                    to.set_nodelay(true).unwrap();
                    let (from, to, faults) = (
                        from.try_clone().unwrap(),
                        to.try_clone().unwrap(),
                        faults.clone(),
                    );
                    std::thread::spawn(move || pump(from, to, number, upstream, &faults));
                }
            }
        });
        proxy
    }

    pub fn hold(&self, holding: bool) {
        self.faults.holding.store(holding, SeqCst);
    }

    pub fn hold_from_request_of(&self, bytes: usize) {
        self.faults.hold_from_bytes.store(bytes, SeqCst);
    }

    /// The size of the largest request that has been kept back.
    pub fn largest_held(&self) -> usize {
        self.faults.held_bytes.load(SeqCst)
    }

    /// Makes every open connection go silent, as when a NAT forgets them. New ones work.
    pub fn silence(&self) {
        self.faults
            .silent_below
            .store(self.faults.connections.lock().unwrap().len(), SeqCst);
    }

    /// Closes every connection, and refuses new ones until [`Self::mend`].
    pub fn cut(&self) {
        self.faults.refusing.store(true, SeqCst);
        self.faults
            .connections
            .lock()
            .unwrap()
            .iter()
            .for_each(|connection| _ = connection.shutdown(Shutdown::Both));
    }

    pub fn mend(&self) {
        self.faults.refusing.store(false, SeqCst);
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.hold(false);
        self.faults.silent_below.store(0, SeqCst);
        self.cut();
        self.faults.stopped.store(true, SeqCst);
        _ = TcpStream::connect(("127.0.0.1", self.port));
    }
}
