//! Where a hub is.

use std::fmt::{self, Display};
use std::net::IpAddr;
use std::str::FromStr;

use url::Url;
use zkv_steps::{Error, Result};

/// The one name that counts as loopback. It is never looked up.
pub const LOCALHOST: &str = "localhost";

/// A hub's address, to which a token may be sent: HTTPS, or plain HTTP on loopback.
#[derive(Clone, Debug, PartialEq)]
pub struct Address(Url);

impl Address {
    /// Whether it has no TLS.
    pub fn is_plain(&self) -> bool {
        self.0.scheme() == "http"
    }

    /// Whether it is on this machine.
    pub fn is_loopback(&self) -> bool {
        let host = self.0.host_str().unwrap_or_default();
        host == LOCALHOST || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    }
}

impl FromStr for Address {
    type Err = Error;

    /// The error never repeats the text, which may be a link or hold a password.
    fn from_str(text: &str) -> Result<Self> {
        let refuse = |cause: &str| {
            Error::input(format!("the hub's address {cause}"))
                .remedy("It should look like https://hub.example.org, or http://127.0.0.1:8080.")
        };
        let url = Url::parse(text.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| refuse("is no web address"))?;
        if !url.username().is_empty() || url.password().or(url.query()).or(url.fragment()).is_some() {
            return Err(refuse("cannot have a user, a password, a ? or a #"));
        }
        let address = Self(url);
        if address.is_plain() && !address.is_loopback() {
            return Err(refuse("is plain HTTP to another machine, so anyone on the way could read a token"));
        }
        Ok(address)
    }
}

/// With no slash at its end.
impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_str().trim_end_matches('/'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_alone() {
        let sound =
            ["https://hub.example/zkv/", "http://127.0.0.9:80", "http://[::1]:1", "HTTP://LocalHost:1"];
        for text in sound {
            assert!(text.parse::<Address>().is_ok(), "{text}");
        }
        let unsound = [
            "http://hub.example",
            "http://192.0.2.1",
            "http://localhost.hub.example",
            "http://127.0.0.1.hub.example",
            "http://127.0.0.1@hub.example",
            "https://user:secret@hub.example",
            "https://hub.example/m/1#secret",
            "ftp://127.0.0.1",
            "localhost:8080",
        ];
        for text in unsound {
            assert!(!text.parse::<Address>().unwrap_err().to_string().contains("secret"), "{text}");
        }
        assert_eq!(sound[0].parse::<Address>().unwrap().to_string(), "https://hub.example/zkv");
    }
}
