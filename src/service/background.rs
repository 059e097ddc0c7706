//! Threads for heavy work, which give way to everything else in the process.

use std::io;
use std::sync::mpsc;

use tokio::sync::oneshot;

/// On Linux, such a thread gets about a thirtieth of a busy processor.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 15;

pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let thread = std::thread::Builder::new().name(name.to_owned());
    thread.spawn(|| {
        // Elsewhere this would lower the priority of the whole process.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(NICENESS);
        work();
    })?;
    Ok(())
}

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// A background thread that owns some state, and runs jobs on it in their order. It ends when this
/// is dropped.
pub struct Worker<S> {
    jobs: mpsc::Sender<Job<S>>,
}

#[expect(
    clippy::expect_used,
    reason = "without the thread its task cannot go on, and a task that dies ends the process"
)]
impl<S: 'static> Worker<S> {
    pub fn new(name: &str, start: impl FnOnce() -> S + Send + 'static) -> Self {
        let (jobs, queue) = mpsc::channel::<Job<S>>();
        let work = move || {
            let mut state = start();
            queue.into_iter().for_each(|job| job(&mut state));
        };
        spawn(name, work).expect("a thread can be started");
        Self { jobs }
    }

    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut S) -> T + Send + 'static,
    ) -> T {
        let (reply, result) = oneshot::channel();
        _ = self.jobs.send(Box::new(|state| _ = reply.send(job(state))));
        result.await.expect("the thread has not panicked")
    }
}
