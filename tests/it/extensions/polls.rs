//! Votes in the blog's polls.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{publish, with};
use crate::support::{Actor, Blog, Peer, wait_for};

fn ballot(voter: &Actor, blog: &Blog, poll: &str, choice: &str) -> Value {
    let vote = json!({"name": choice, "content": null, "to": blog.actor_id(), "cc": null});
    with(voter.reply(poll, ""), vote)
}

fn vote(voter: &Actor, blog: &Blog, poll: &str, choice: &str) {
    voter.tell(blog, "Create", ballot(voter, blog, poll, choice));
}

/// The votes for each option, then the number of voters.
fn tally(question: &Value) -> Vec<u64> {
    let options = question["oneOf"].as_array().or(question["anyOf"].as_array()).unwrap();
    let votes = options.iter().map(|option| &option["replies"]["totalItems"]);
    votes.chain([&question["votersCount"]]).map(|count| count.as_u64().unwrap()).collect()
}

#[test]
fn each_actor_has_one_vote_and_no_vote_is_a_comment() {
    let (blog, peer) = (Blog::serving("[comments]\nshow = \"all\""), Peer::start());
    let [ada, bob, cy] = ["ada", "bob", "cy"].map(|name| peer.actor(name));
    let poll = publish(&blog, "poll.md", "poll: [Tea, Coffee & milk]", "Which?");
    for (voter, choice) in [(&ada, "Tea"), (&ada, "Tea"), (&ada, "Coffee & milk"), (&bob, "Beer")] {
        vote(voter, &blog, &poll, choice);
    }
    vote(&bob, &blog, &poll, "Coffee & milk");
    cy.tell(&blog, "Create", with(cy.reply(&poll, "Voted aloud"), json!({"name": "Tea"})));
    cy.tell(&blog, "Create", cy.reply(&poll, "A real comment"));

    let question = blog.document(&poll);
    assert!(question["type"] == "Question" && question["anyOf"].is_null());
    assert_eq!(tally(&question), [2, 1, 3]);
    let page = blog.page("/posts/poll/");
    assert!(page.contains("67%") && page.contains("A real comment") && !page.contains("aloud"));
    assert_eq!(blog.items(&format!("{poll}/replies")).len(), 1);
    assert_eq!(blog.json(&["comments"]).as_array().unwrap().len(), 1);
}

#[test]
fn a_multiple_choice_counts_each_option_once_and_tallies_go_out_together() {
    let (blog, peer, elsewhere) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, bob) = (peer.follower("ada", &blog), elsewhere.actor("bob"));
    let choices = ["a", "b", "c", "d", "e", "f", "g", "h"];
    let front_matter = format!("poll:\n  multiple: true\n  options: {choices:?}");
    let poll = publish(&blog, "poll.md", &front_matter, "Which?");
    assert!(peer.wait_for("Create", 1)["object"]["anyOf"].is_array());
    choices.iter().chain(&["a"]).for_each(|choice| vote(&ada, &blog, &poll, choice));
    vote(&bob, &blog, &poll, "b");

    for server in [&peer, &elsewhere] {
        let is_last = |update: &Value| tally(&update["object"]) == [1, 2, 1, 1, 1, 1, 1, 1, 2];
        let last = wait_for("the tally", || server.activities("Update").into_iter().find(is_last));
        assert!(last["object"]["updated"].is_null(), "a tally is not an edit");
    }
    assert!(peer.activities("Update").len() < choices.len());
}

#[test]
fn a_poll_closes_on_time_across_a_restart_and_takes_no_late_vote() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, bob) = (peer.follower("ada", &blog), peer.actor("bob"));
    let ending = |ends: &str| format!("poll:\n  options: [Tea, Coffee]\n  ends: {ends}");
    let poll = publish(&blog, "poll.md", &ending("2999-01-01T00:00:00Z"), "Which?");
    let open = &peer.wait_for("Create", 1)["object"];
    assert!(open["endTime"] == "2999-01-01T00:00:00Z" && open["closed"].is_null());
    vote(&ada, &blog, &poll, "Tea");

    blog.stop("TERM");
    let soon = format!("{:.0}", Timestamp::now() + SignedDuration::from_secs(3));
    publish(&blog, "poll.md", &ending(&soon), "Which?");
    blog.start();
    let is_closed = |update: &Value| update["object"]["closed"] == soon;
    let last = wait_for("the result", || peer.activities("Update").into_iter().find(is_closed));
    assert_eq!(tally(&last["object"]), [1, 0, 1]);
    vote(&bob, &blog, &poll, "Coffee");
    let question = blog.document(&poll);
    assert_eq!((tally(&question), &question["closed"]), (vec![1, 0, 1], &json!(soon)));
    assert!(blog.page("/posts/poll/").contains("Closed"));
}

#[test]
fn other_options_start_the_vote_afresh_and_other_words_do_not() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.follower("ada", &blog);
    let poll = publish(&blog, "poll.md", "poll: [Tea, Coffee]", "Which?");
    vote(&ada, &blog, &poll, "Tea");
    publish(&blog, "poll.md", "poll: [Tea, Coffee]", "Which one?");
    assert_eq!(tally(&blog.document(&poll)), [1, 0, 1]);
    publish(&blog, "poll.md", "poll: [Tea, Water]", "Which one?");
    let edit = &peer.activities("Update").pop().unwrap()["object"];
    assert_eq!((tally(edit), &edit["oneOf"][1]["name"]), (vec![0, 0, 0], &json!("Water")));
}

#[test]
fn only_its_audience_votes_in_a_private_poll_and_hears_the_tally() {
    let (blog, peer, elsewhere) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, eve) = (peer.follower("ada", &blog), elsewhere.actor("eve"));
    let poll = publish(&blog, "poll.md", "poll: [Tea, Coffee]\nvisibility: followers", "Which?");
    vote(&eve, &blog, &poll, "Coffee");
    vote(&ada, &blog, &poll, "Tea");
    assert_eq!(tally(&peer.wait_for("Update", 1)["object"]), [1, 0, 1]);
    blog.settle();
    assert!(elsewhere.deliveries().is_empty());
}
