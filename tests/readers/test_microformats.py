"""Pages as mf2py reads them."""

import json
import unittest

import mf2py

from blog import SITE_TITLE, TITLE, serve


class Microformats(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.blog = cls.enterClassContext(serve())

    def parse(self, path):
        return mf2py.parse(self.blog.get(path, "text/html")[0].decode(), self.blog.url + path)

    def only(self, page, kind):
        (item,) = [item for item in page["items"] if item["type"] == [kind]]
        return item

    def test_a_post_is_an_entry_with_its_author_and_its_id(self):
        page = self.parse("/posts/generics/")
        entry = self.only(page, "h-entry")["properties"]
        self.assertEqual(entry["name"], [TITLE])
        self.assertEqual(entry["url"], [f"{self.blog.url}/posts/generics/"])
        self.assertEqual(entry["published"], ["2026-03-02T09:00:00Z"])
        self.assertEqual(entry["category"], ["Rust", "thé"])
        self.assertEqual(entry["author"][0]["properties"]["name"], ["The <kitchen>"])
        (uid,) = entry["uid"]
        self.assertEqual(page["rel-urls"][uid]["type"], "application/activity+json")
        self.assertEqual(json.loads(self.blog.get(uid, "application/activity+json")[0])["id"], uid)

    def test_a_note_has_content_and_no_name(self):
        entry = self.only(self.parse("/posts/note/"), "h-entry")["properties"]
        self.assertEqual(entry["content"][0]["value"], "No title, just a thought.")
        self.assertNotIn("name", entry)

    def test_the_home_page_has_the_authors_card_and_links(self):
        page = self.parse("/")
        card = self.only(page, "h-card")["properties"]
        self.assertEqual(card["name"], ["The <kitchen>"])
        self.assertEqual(card["note"], ["Brews daily."])
        self.assertEqual(card["url"], card["uid"])
        self.assertIn("https://elsewhere.example/kitchen", page["rels"]["me"])

    def test_each_list_is_a_feed_of_entries(self):
        urls = [[f"{self.blog.url}/posts/{slug}/"] for slug in ["generics", "note"]]
        for path, name in [("/", SITE_TITLE), ("/archive/", "Archive")]:
            feed = self.only(self.parse(path), "h-feed")
            self.assertEqual(feed["properties"]["name"], [name])
            self.assertEqual([entry["properties"]["url"] for entry in feed["children"]], urls)
