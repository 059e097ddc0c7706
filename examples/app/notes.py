"""A list of notes. ambit says which rows each user sees, and who may edit one."""

import json
import os
import sqlite3
import urllib.request
from typing import Any

from cerbos.sdk.model import PlanResourcesResponse
from cerbos_sqlalchemy import get_query
from flask import Flask, abort, redirect, render_template, request, url_for
from sqlalchemy import Select, create_engine, event, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from werkzeug import Response

USERS = ["alice@example.com", "bob@example.com"]


class Base(DeclarativeBase):
    pass


class Note(Base):
    __tablename__ = "notes"

    id: Mapped[str] = mapped_column(primary_key=True)
    # A plan takes stored e-mail addresses to be in lower case.
    author: Mapped[str]
    visibility: Mapped[str]
    text: Mapped[str]


# The column for each name that a plan may use.
COLUMNS = {
    "request.resource.id": Note.id,
    "request.resource.attr.author": Note.author,
    "request.resource.attr.visibility": Note.visibility,
}

app = Flask(__name__)
database = create_engine(f"sqlite:///{os.environ['NOTES_DATABASE']}")


@event.listens_for(database, "connect")
def make_like_mind_case(connection: sqlite3.Connection, _record: object) -> None:
    """Without this, a rule for the names `team-*` would also select `TEAM-1`."""
    connection.execute("PRAGMA case_sensitive_like = ON")


def ask_ambit(route: str, user: str, action: str, resource: dict[str, object]) -> Any:
    """Any answer but 200 raises an error, so that nothing is shown or changed."""
    question = {
        "subject": {"type": "user", "id": user},
        "action": {"name": action},
        "resource": {"type": "note", **resource},
    }
    call = urllib.request.Request(
        f"{os.environ['AMBIT_URL']}/notes/access/v1/{route}",
        data=json.dumps(question).encode(),
        headers={
            "Authorization": f"Bearer {os.environ['AMBIT_TOKEN']}",
            "Content-Type": "application/json",
        },
    )
    with urllib.request.urlopen(call, timeout=5) as answer:
        return json.load(answer)


def notes_for(user: str, action: str) -> Select[Note]:
    """A query for exactly the notes on which the user may take the action."""
    answer = ask_ambit("plan", user, action, {})
    plan = PlanResourcesResponse.from_dict(answer)  # type: ignore[attr-defined]
    query: Select[Note] = get_query(plan, Note, COLUMNS)
    return query


def may(user: str, action: str, note: Note) -> bool:
    properties = {"author": note.author, "visibility": note.visibility}
    answer = ask_ambit("evaluation", user, action, {"id": note.id, "properties": properties})
    return answer["decision"] is True


def signed_in_user() -> str:
    """This stands in for a sign-in. A real application takes the user from its session."""
    user = request.args.get("user", USERS[0])
    if user not in USERS:
        abort(401)
    return user


@app.get("/")
def list_notes() -> str:
    user = signed_in_user()
    with Session(database) as session:
        notes = session.scalars(notes_for(user, "read").order_by(Note.id)).all()
        editable = session.scalars(notes_for(user, "edit")).all()
        return render_template("list.html", user=user, users=USERS, notes=notes, editable=editable)


@app.post("/notes/<note_id>")
def edit_note(note_id: str) -> Response:
    user = signed_in_user()
    with Session(database) as session, session.begin():
        note = session.get(Note, note_id)
        if note is None or not may(user, "read", note):
            abort(404)
        if not may(user, "edit", note):
            abort(403, "Only its author may edit a note.")
        note.text = request.form["text"]
    return redirect(url_for("list_notes", user=user), code=303)


def add_sample_notes() -> None:
    alice, bob = USERS
    samples = [
        Note(id="agenda", author=alice, visibility="shared", text="Plan the release."),
        Note(id="diary", author=alice, visibility="private", text="Learn the cello."),
        Note(id="lunch", author=bob, visibility="shared", text="Soup on Friday."),
        Note(id="presents", author=bob, visibility="private", text="Rosin for Alice."),
    ]
    Base.metadata.create_all(database)
    with Session(database) as session, session.begin():
        if session.scalar(select(Note)) is None:
            session.add_all(samples)


if __name__ == "__main__":
    add_sample_notes()
    app.run(host="127.0.0.1", port=int(os.environ.get("PORT", "5000")))
