//! Lists objects one at a time, as their bytes arrive.
//!
//! A page of objects that are each within Kubernetes' limit can be hundreds of megabytes, and many
//! times that once it is parsed.

use std::fmt;
use std::io::{self, BufReader, Read};
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::pin::{Pin, pin};

use futures::{AsyncRead, AsyncReadExt};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ListMeta;
use kube::Client;
use kube::api::ListParams;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess,
    Visitor,
};
use tokio::runtime::Handle;
use tokio::task::block_in_place;

const OBJECTS_PER_PAGE: u32 = 500;
const BUFFER_BYTES: usize = 64 << 10;

/// Passes each object at the path to `take`, until that breaks off. Unless it does, this gives the
/// list's resourceVersion.
pub async fn each_object<T: DeserializeOwned>(
    client: &Client,
    path: &str,
    params: ListParams,
    mut take: impl FnMut(T) -> ControlFlow<()>,
) -> kube::Result<Option<String>> {
    let mut params = params.limit(OBJECTS_PER_PAGE);
    loop {
        let request = kube::core::Request::new(path).list(&params);
        let body = client
            .request_stream(request.map_err(kube::Error::BuildRequest)?)
            .await?;
        let mut has_broken_off = false;
        let page = Page {
            take: |object| {
                has_broken_off = take(object).is_break();
                !has_broken_off
            },
            of: PhantomData,
        };
        let metadata = block_in_place(|| {
            let body = pin!(body);
            let reader = BufReader::with_capacity(BUFFER_BYTES, Waiting(body));
            serde_json::Deserializer::from_reader(reader).deserialize_map(page)
        });
        if has_broken_off {
            return Ok(None);
        }
        let metadata = metadata.map_err(kube::Error::SerdeError)?;
        params.continue_token = metadata.continue_.filter(|token| !token.is_empty());
        if params.continue_token.is_none() {
            return Ok(metadata.resource_version);
        }
    }
}

/// Blocks until there is something to read.
struct Waiting<'a, R>(Pin<&'a mut R>);

impl<R: AsyncRead> Read for Waiting<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Handle::current().block_on(self.0.read(buffer))
    }
}

/// `take` says whether to go on.
struct Page<T, F> {
    take: F,
    of: PhantomData<fn(T)>,
}

impl<'de, T: DeserializeOwned, F: FnMut(T) -> bool> Visitor<'de> for Page<T, F> {
    type Value = ListMeta;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of objects")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<ListMeta, A::Error> {
        let mut metadata = None;
        let mut has_items = false;
        while let Some(key) = map.next_key::<String>()? {
            match key.as_str() {
                "metadata" => metadata = Some(map.next_value()?),
                "items" => {
                    map.next_value_seed(Items(&mut self))?;
                    has_items = true;
                }
                _ => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        // Anything else that was taken for an empty list would delete every deny.
        metadata
            .filter(|_| has_items)
            .ok_or_else(|| A::Error::custom("this is not a list"))
    }
}

struct Items<'p, T, F>(&'p mut Page<T, F>);

impl<'de, T: DeserializeOwned, F: FnMut(T) -> bool> DeserializeSeed<'de> for Items<'_, T, F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_seq(self)
    }
}

impl<'de, T: DeserializeOwned, F: FnMut(T) -> bool> Visitor<'de> for Items<'_, T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("objects")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(object) = items.next_element()? {
            if !(self.0.take)(object) {
                return Err(A::Error::custom("the rest is not wanted"));
            }
        }
        Ok(())
    }
}
