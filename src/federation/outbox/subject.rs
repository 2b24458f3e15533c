//! What an activity decides, so that a failed one is not sent again after a later decision.

use crate::vocab::{ActivityKind, Node};

/// The same for activities of which only the latest counts. `None` when none can outdate this one.
pub(super) fn subject_of(activity: Node) -> Option<String> {
    use ActivityKind::*;
    let (kind, object) = (ActivityKind::of(activity), activity.get("object"));
    let matter = match kind {
        Undo => return subject_of(object),
        Update | Delete => format!("text {}", object.id()?),
        Add | Remove => format!("item {} {}", activity.get("target").id()?, object.id()?),
        // Servers apply an answer to whichever Follow stands, whatever id it names.
        Accept | Reject if object.is_a("Follow") => {
            format!("follower {}", object.get("actor").id()?)
        }
        Accept | Reject => format!("answer {}", object.id()?),
        Announce | Block | Dislike | Follow | Like => format!("{kind:?} {}", object.id()?),
        Create | EmojiReact | Flag | Move | QuoteRequest | Other => return None,
    };
    Some(format!("{} {matter}", activity.get("actor").id()?))
}

/// Our own Create is owed even after an Update. Another's is not worth bringing back old words.
pub(super) fn subject_of_forwarded(activity: Node) -> Option<String> {
    if ActivityKind::of(activity) != ActivityKind::Create {
        return subject_of(activity);
    }
    Some(format!("{} text {}", activity.get("actor").id()?, activity.get("object").id()?))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn act(type_name: &str, object: Value) -> Value {
        json!({"type": type_name, "actor": "me", "object": object, "target": "featured"})
    }

    #[test]
    fn opposites_share_a_subject_and_others_do_not() {
        let follow = |id| json!({"type": "Follow", "id": id, "actor": "ann"});
        let on_post = |type_name| act(type_name, json!("post"));
        let pairs = [
            [on_post("Update"), on_post("Delete")],
            [on_post("Add"), on_post("Remove")],
            [act("Reject", follow("1")), act("Accept", follow("2"))],
            [act("Undo", on_post("Like")), on_post("Like")],
            [act("Undo", on_post("Announce")), on_post("Announce")],
        ];
        let subjects = pairs.map(|pair| pair.map(|activity| subject_of(Node(&activity)).unwrap()));
        for (at, [one, other]) in subjects.iter().enumerate() {
            assert!(one == other && subjects[..at].iter().all(|[earlier, _]| earlier != one));
        }
        let create = on_post("Create");
        assert_eq!(subject_of(Node(&create)), None);
        assert_eq!(subject_of_forwarded(Node(&create)).as_ref(), Some(&subjects[0][0]));
    }
}
