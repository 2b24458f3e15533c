//! `uploadMedia`.

use serde_json::{Value, json};

use super::{Client, assert_nowhere_public, picture};
use crate::support::{PUBLIC, Request, Response, text};

fn request(client: &Client, parts: &[(&str, &[u8])]) -> Request {
    let mut body = Vec::new();
    for (name, bytes) in parts {
        let head = format!(
            "--edge\r\ncontent-disposition: form-data; name=\"{name}\"; filename=\"a.html\"\r\n\r\n"
        );
        body.extend([head.as_bytes(), bytes, b"\r\n"].concat());
    }
    body.extend(b"--edge--\r\n");
    let endpoint = text(&client.blog.document("/ap/actor")["endpoints"]["uploadMedia"]);
    Request::post(&endpoint, "multipart/form-data; boundary=edge", body)
}

fn upload(client: &Client, file: &[u8], shell: Value) -> Response {
    client.send(request(client, &[("file", file), ("object", shell.to_string().as_bytes())]))
}

/// outbox:upload-media, outbox:upload-media:file-parameter, outbox:upload-media:object-parameter,
/// outbox:upload-media:201-or-202-status, outbox:upload-media:location-header,
/// outbox:upload-media:appends-id, outbox:upload-media:url
#[test]
fn an_upload_becomes_an_object_with_the_files_url() {
    let client = Client::start("");
    let shell =
        json!({"type": "Image", "name": "A black square", "mediaType": "text/html", "to": PUBLIC});
    let response = upload(&client, &picture(), shell);
    assert_eq!(response.status, 201, "{}", response.text());
    let image = client.blog.document(response.header("location"));
    assert_eq!(
        [&image["id"], &image["type"], &image["name"]],
        [response.header("location"), "Image", "A black square"]
    );
    let file = client.blog.get(&text(&image["url"]));
    assert_eq!(
        (file.status, file.header("content-type")),
        (200, text(&image["mediaType"]).as_str())
    );
    assert!(file.header("content-type").starts_with("image/"));
    let page = client.blog.get(&text(&image["id"]));
    assert!(
        client.blog.page(page.header("location")).contains(r#"alt="A black square" width="8""#)
    );
}

#[test]
fn an_unaddressed_upload_is_private_until_attached_and_ends_with_its_post() {
    let client = Client::start("");
    let image = upload(&client, &picture(), json!({"name": "secret-picture"})).json();
    let url = text(&image["url"]);
    assert_eq!(client.blog.get_as2(&text(&image["id"])).status, 404);
    assert_nowhere_public(&client.blog, url.strip_prefix(&client.blog.url).unwrap());

    let mut note = client.public_note("Look");
    note["attachment"] = image["id"].clone();
    let note = client.submit(note)["object"].clone();
    assert_eq!([&note["attachment"][0]["url"], &note["attachment"][0]["type"]], [&url, "Image"]);
    assert_eq!(note["contentMap"]["en"], "Look");
    client.blog.write_post("other.md", "title: Other", "Text.");
    client.blog.publish();
    assert!(client.blog.page(&text(&note["url"])).contains(r#"alt="secret-picture""#));
    assert_eq!(client.blog.get(&url).status, 200);
    client.submit(json!({"type": "Delete", "object": note["id"]}));
    assert_eq!(client.blog.get(&url).status, 404);
}

#[test]
fn an_upload_is_judged_by_its_content_and_size() {
    let client = Client::start("");
    let files: [&[u8]; 4] = [
        b"<html><script>",
        b"<svg onload=\"x()\"/>",
        br#"{"type":"Person"}"#,
        b"\x89PNG\r\n\x1a\nbroken",
    ];
    for file in files {
        assert_eq!(upload(&client, file, json!({"type": "Image"})).status, 400);
    }
    for half in [("file", &picture()[..]), ("object", b"{}")] {
        assert!(client.send(request(&client, &[half])).text().contains("`file` and `object`"));
    }
    assert_eq!(client.send(request(&client, &[]).with("content-length", "300000000")).status, 413);
    assert_eq!(client.send(request(&client, &[]).with("content-type", "image/png")).status, 415);
    assert_eq!(client.document("/ap/outbox")["totalItems"], 1);
}
