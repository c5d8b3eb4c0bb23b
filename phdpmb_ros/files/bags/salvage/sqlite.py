"""A SQLite bag, row by row, and past the point where SQLite gives up."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path

from phdpmb_ros.files.bags.records import Message, Records, Topic
from phdpmb_ros.files.bags.salvage.sqlite_pages import stranded_messages


def sqlite_records(path: Path) -> Records:
    # With a write-ahead log beside it, `path` is a copy, which SQLite may mend.
    access = "mode=rw" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{access}", uri=True)) as database:
        # Otherwise SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        definitions = {}
        if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
            definitions = dict(
                database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
            )
        names = {}
        for key, name, message_type in database.execute("SELECT id, name, type FROM topics").fetchall():
            names[key] = name
            yield Topic(name, message_type, definitions.get(message_type, ""))
        last = 0
        try:
            for row, key, time, data in database.execute(
                "SELECT id, topic_id, timestamp, data FROM messages ORDER BY id"
            ):
                last = row
                yield Message(names[key], time, data)
        except sqlite3.DatabaseError:
            yield from (Message(names[key], time, data) for key, time, data in stranded_messages(path, last))
            raise
