//! Just enough HTTP/1.1, written apart from the product so that the two cannot share a mistake.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use serde_json::Value;

type Headers = Vec<(String, String)>;

fn find<'a>(headers: &'a Headers, name: &str) -> Option<&'a str> {
    headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
}

fn read_head(stream: &mut impl BufRead) -> io::Result<(Vec<String>, Headers)> {
    let mut lines = stream.lines();
    let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    let mut headers = Vec::new();
    while let Some((name, value)) = lines.next().transpose()?.unwrap_or_default().split_once(':') {
        headers.push((name.to_lowercase(), value.trim().to_owned()));
    }
    Ok((first.split(' ').map(Into::into).collect(), headers))
}

fn write_message(
    mut stream: &TcpStream,
    first: &str,
    headers: &Headers,
    body: &[u8],
) -> io::Result<()> {
    let mut head = format!("{first}\r\nconnection: close\r\n");
    if ["content-length", "transfer-encoding"].iter().all(|name| find(headers, name).is_none()) {
        head += &format!("content-length: {}\r\n", body.len());
    }
    headers.iter().for_each(|(name, value)| head += &format!("{name}: {value}\r\n"));
    stream.write_all(&[head.as_bytes(), b"\r\n", body].concat())
}

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// Where to connect, or where it arrived.
    pub address: String,
    /// The path and the query.
    pub target: String,
    pub headers: Headers,
    pub body: Vec<u8>,
}

impl Request {
    pub fn new(method: &str, url: &str) -> Self {
        let rest = url.split_once("://").unwrap().1.split('#').next().unwrap();
        let (address, target) = rest.find('/').map_or((rest, "/"), |at| rest.split_at(at));
        let headers = vec![("host".into(), address.into())];
        Self {
            method: method.into(),
            address: address.into(),
            target: target.into(),
            headers,
            body: Vec::new(),
        }
    }

    pub fn get(url: &str) -> Self {
        Self::new("GET", url)
    }

    pub fn post(url: &str, media_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..Self::new("POST", url).with("content-type", media_type) }
    }

    /// Sets a header, replacing any of that name.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.retain(|(key, _)| !key.eq_ignore_ascii_case(name));
        self.headers.push((name.to_lowercase(), value.into()));
        self
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        find(&self.headers, name)
    }

    pub fn path(&self) -> &str {
        self.target.split('?').next().unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn send(&self) -> Response {
        self.try_send().unwrap_or_else(|error| panic!("{} {}: {error}", self.method, self.target))
    }

    pub fn try_send(&self) -> io::Result<Response> {
        let stream = TcpStream::connect(&self.address)?;
        stream.set_read_timeout(Some(super::PATIENCE))?;
        // A server may answer and hang up before it has read a body that it refuses.
        let _ = write_message(
            &stream,
            &format!("{} {} HTTP/1.1", self.method, self.target),
            &self.headers,
            &self.body,
        );
        let mut stream = BufReader::new(stream);
        let (first, headers) = read_head(&mut stream)?;
        let mut body = Vec::new();
        let length =
            find(&headers, "content-length").map_or(u64::MAX, |length| length.parse().unwrap());
        stream.take(length).read_to_end(&mut body)?;
        Ok(Response { status: first[1].parse().unwrap(), headers, body })
    }

    pub(super) fn read_from(stream: &TcpStream) -> io::Result<Self> {
        let address = stream.local_addr()?.to_string();
        let mut stream = BufReader::new(stream);
        let (first, headers) = read_head(&mut stream)?;
        let mut body =
            vec![0; find(&headers, "content-length").map_or(0, |length| length.parse().unwrap())];
        stream.read_exact(&mut body)?;
        Ok(Self { method: first[0].clone(), address, target: first[1].clone(), headers, body })
    }
}

#[derive(Clone, Debug)]
pub struct Response {
    pub status: u16,
    pub headers: Headers,
    pub body: Vec<u8>,
}

impl Response {
    pub fn empty(status: u16) -> Self {
        Self { status, headers: Vec::new(), body: Vec::new() }
    }

    pub fn ok(media_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..Self::empty(200).with("content-type", media_type) }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Empty when there is no such header.
    pub fn header(&self, name: &str) -> &str {
        find(&self.headers, name).unwrap_or_default()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|_| panic!("{} is not JSON: {}", self.status, self.text()))
    }

    pub(super) fn write_to(&self, stream: &TcpStream) -> io::Result<()> {
        write_message(stream, &format!("HTTP/1.1 {} Mock", self.status), &self.headers, &self.body)
    }
}
