"""Feeds as feedparser reads them, and the sitemap and robots.txt as the standard library does."""

import html
import json
import unittest
import uuid
from urllib.robotparser import RobotFileParser
from xml.etree import ElementTree

import feedparser

from blog import SITE_TITLE, TITLE, serve

VERSIONS = {"feed.xml": "atom10", "rss.xml": "rss20"}


def text(detail):
    """What a reader would show for a field, which feedparser gives as either text or HTML."""
    return html.unescape(detail.value) if detail.type == "text/html" else detail.value


class Feeds(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.blog = cls.enterClassContext(serve())

    def feeds(self, folder="/"):
        for name, version in VERSIONS.items():
            body, headers = self.blog.get(folder + name)
            content_type = {"content-type": headers["Content-Type"]}
            feed = feedparser.parse(body, response_headers=content_type)
            self.assertFalse(feed.bozo, feed.get("bozo_exception"))
            self.assertEqual(feed.version, version)
            yield feed

    def test_markup_in_titles_and_summaries_stays_text(self):
        for feed in self.feeds():
            self.assertEqual(text(feed.feed.title_detail), SITE_TITLE)
            self.assertEqual(text(feed.entries[0].title_detail), TITLE)
            self.assertEqual(text(feed.entries[0].summary_detail), "Why a < b & b > c")

    def test_an_entry_has_its_time_tags_and_absolute_links(self):
        for feed in self.feeds():
            entry = feed.entries[0]
            self.assertEqual(entry.link, f"{self.blog.url}/posts/generics/")
            self.assertEqual(entry.published_parsed[:5], (2026, 3, 2, 9, 0))
            self.assertEqual([tag.term for tag in entry.tags], ["Rust", "thé"])
            self.assertIn(f'href="{self.blog.url}/posts/note/"', entry.content[0].value)

    def test_a_recording_is_an_enclosure(self):
        for feed in self.feeds():
            (enclosure,) = feed.entries[0].enclosures
            self.assertEqual(enclosure.type, "audio/mpeg")
            self.assertEqual(len(self.blog.get(enclosure.href)[0]), int(enclosure.length))

    def test_every_format_names_a_post_by_the_same_lasting_id(self):
        post = json.loads(self.blog.get("/posts/generics/", "application/activity+json")[0])
        ids = [feed.entries[0].id for feed in self.feeds()]
        ids.append(json.loads(self.blog.get("/feed.json")[0])["items"][0]["id"])
        self.assertEqual(ids, [uuid.UUID(ids[0]).urn] * 3)
        self.assertEqual(post["name"], TITLE)

    def test_the_site_and_a_tag_each_offer_only_their_public_posts(self):
        self.assertEqual([len(feed.entries) for feed in self.feeds()], [2, 2])
        self.assertEqual([len(feed.entries) for feed in self.feeds("/tags/rust/")], [1, 1])

    def test_json_feed_leaves_out_the_title_of_a_note(self):
        feed = json.loads(self.blog.get("/feed.json")[0])
        self.assertEqual(feed["version"], "https://jsonfeed.org/version/1.1")
        self.assertEqual(feed["feed_url"], f"{self.blog.url}/feed.json")
        article, note = feed["items"]
        self.assertEqual(article["title"], TITLE)
        self.assertNotIn("title", note)
        self.assertIn("<em>just</em>", note["content_html"])

    def test_robots_txt_leads_to_a_sitemap_whose_pages_all_answer(self):
        robots = RobotFileParser()
        robots.parse(self.blog.get("/robots.txt")[0].decode().splitlines())
        self.assertFalse(robots.can_fetch("*", f"{self.blog.url}/admin/comments"))
        (sitemap,) = robots.site_maps()
        urls = [loc.text for loc in ElementTree.XML(self.blog.get(sitemap)[0]).findall("*/{*}loc")]
        self.assertIn(f"{self.blog.url}/posts/note/", urls)
        self.assertNotIn(f"{self.blog.url}/posts/unlisted/", urls)
        for url in urls:
            self.assertTrue(robots.can_fetch("*", url))
            self.assertIn(f'rel="canonical" href="{url}"', self.blog.get(url)[0].decode())
