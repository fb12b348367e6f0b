//! A server on loopback that answers as a test says: before a hub, or in place of one.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::Value;

/// A request.
#[derive(Clone)]
pub struct Call {
    /// Such as `GET /v1/hub`.
    pub line: String,
    pub headers: String,
    pub body: Vec<u8>,
}

impl Call {
    /// Whether it has this method, and a path with this end: `GET /proof`.
    pub fn is(&self, route: &str) -> bool {
        let (method, end) = route.split_once(' ').unwrap();
        self.line.starts_with(method) && self.line.ends_with(end)
    }

    fn read(stream: &TcpStream) -> Option<Self> {
        let mut input = BufReader::new(stream);
        let mut lines = input.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let line = lines.next()?.rsplit_once(' ')?.0.to_owned();
        let headers = String::from_iter(lines.map(|header| header + "\r\n"));
        let length = headers.lines().find_map(|header| header.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        input.read_exact(&mut body).ok()?;
        Some(Self { line, headers, body })
    }

    /// HTTP/1.0 has no chunks, and ends each answer by hanging up.
    fn send(&self, address: &str) -> Reply {
        let mut stream = TcpStream::connect(address).unwrap();
        write!(stream, "{} HTTP/1.0\r\n{}\r\n", self.line, self.headers).unwrap();
        stream.write_all(&self.body).unwrap();
        let mut answer = Vec::new();
        stream.read_to_end(&mut answer).unwrap();
        let start = answer.windows(4).position(|window| window == b"\r\n\r\n").unwrap() + 4;
        Reply::new(str::from_utf8(&answer[9..12]).unwrap().parse().unwrap(), &answer[start..])
    }
}

/// An answer, whose end is shown only by hanging up.
pub struct Reply {
    pub status: u16,
    pub headers: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn new(status: u16, body: impl AsRef<[u8]>) -> Self {
        Self { status, headers: String::new(), body: body.as_ref().into() }
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

/// Given a call and the way to the true answer, the answer to give. `None` loses the connection.
type Conduct = dyn Fn(&Call, &dyn Fn() -> Reply) -> Option<Reply> + Send + Sync;

pub struct Proxy {
    pub url: String,
    upstream: String,
    conduct: Arc<Mutex<Arc<Conduct>>>,
    calls: Arc<Mutex<Vec<Call>>>,
}

impl Proxy {
    /// An honest one, before this `HOST:PORT`.
    pub fn to(upstream: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            upstream: upstream.clone(),
            conduct: Arc::new(Mutex::new(Arc::new(|_, truth| Some(truth())))),
            calls: Arc::default(),
        };
        let (conduct, calls) = (proxy.conduct.clone(), proxy.calls.clone());
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let conduct = conduct.lock().unwrap().clone();
                let (calls, upstream) = (calls.clone(), upstream.clone());
                thread::spawn(move || {
                    let call = Call::read(&stream)?;
                    calls.lock().unwrap().push(call.clone());
                    let Reply { status, headers, body } = conduct(&call, &|| call.send(&upstream))?;
                    write!(stream, "HTTP/1.1 {status} \r\nconnection: close\r\n{headers}\r\n").ok()?;
                    stream.write_all(&body).ok()
                });
            }
        });
        proxy
    }

    /// One with nothing behind it.
    pub fn mock(answer: impl Fn(&Call) -> Option<Reply> + Send + Sync + 'static) -> Self {
        let proxy = Self::to(String::new());
        proxy.behave(move |call, _| answer(call));
        proxy
    }

    pub fn behave(
        &self,
        conduct: impl Fn(&Call, &dyn Fn() -> Reply) -> Option<Reply> + Send + Sync + 'static,
    ) {
        *self.conduct.lock().unwrap() = Arc::new(conduct);
    }

    pub fn be_honest(&self) {
        self.behave(|_, truth| Some(truth()));
    }

    /// Changes the JSON of one route's answers, and of no other's.
    pub fn edit(&self, route: &str, edit: impl Fn(&mut Value) + Send + Sync + 'static) {
        let route = route.to_owned();
        self.behave(move |call, truth| {
            let mut reply = truth();
            if call.is(&route) {
                let mut json = reply.json();
                edit(&mut json);
                reply.body = json.to_string().into();
            }
            Some(reply)
        });
    }

    /// Answers these routes with these bytes, and the others truly.
    pub fn substitute(&self, answers: Vec<(&'static str, Vec<u8>)>) {
        self.behave(move |call, truth| {
            let answer = answers.iter().find(|(route, _)| call.is(route));
            Some(answer.map_or_else(truth, |(_, bytes)| Reply::new(200, bytes)))
        });
    }

    /// The calls so far of one route.
    pub fn calls(&self, route: &str) -> Vec<Call> {
        self.calls.lock().unwrap().iter().filter(|call| call.is(route)).cloned().collect()
    }

    /// The true answer to the last call of this route, made again.
    pub fn repeat_last(&self, route: &str) -> Reply {
        self.calls(route).pop().unwrap().send(&self.upstream)
    }
}
