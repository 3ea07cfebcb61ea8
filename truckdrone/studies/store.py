"""The SQLite file of a study's results. A row is written as each cell ends."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from truckdrone.models.errors import InputError

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"TrDr")
#: From a result, and from its stats.
_RESULT = ("status", "stop_reason", "objective", "bound", "seconds")
_STATS = ("lp_bound", "nodes", "solves", "build_seconds", "compile_seconds", "solve_seconds")
_SIZES = ("variables", "constraints")
#: The columns that version 2 has added, each with its type and its value in an older store.
_SINCE_VERSION_2: dict[str, tuple[str, int | None]] = {
    "configuration": ("TEXT", None),
    "solver_options": ("TEXT", None),  # JSON
    "threads": ("INTEGER", 1),
    "permutation": ("INTEGER", 0),
    "cpu_seconds": ("REAL", None),
    "log": ("BLOB", None),  # compressed with zlib
}
_VERSION_1 = f"""
BEGIN;
CREATE TABLE cells (
    key TEXT PRIMARY KEY,
    study TEXT,        -- the name of the study file
    position INTEGER,  -- in that study as last run; NULL once the study no longer has the cell
    problem TEXT, instance TEXT, method TEXT, formulation TEXT, solver TEXT, seed INTEGER,
    settings TEXT,     -- JSON
    time_limit REAL,
    status TEXT, stop_reason TEXT, reason TEXT,
    objective REAL, bound REAL, reference REAL, seconds REAL,
    lp_bound REAL, nodes INTEGER, solves INTEGER,
    build_seconds REAL, compile_seconds REAL, solve_seconds REAL,
    variables INTEGER, constraints INTEGER,
    instance_digest TEXT, source_digest TEXT, finished TEXT, cpu TEXT,
    versions TEXT,     -- JSON
    result TEXT        -- the result file, with the plan
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""


def _upgrade_to_version_2(db: sqlite3.Connection) -> None:
    additions = "".join(
        f"ALTER TABLE cells ADD {name} {kind} DEFAULT {'NULL' if old is None else old};"
        for name, (kind, old) in _SINCE_VERSION_2.items()
    )
    db.executescript(f"BEGIN; {additions} PRAGMA user_version = 2; COMMIT;")


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def stored(self, key: str) -> sqlite3.Row | None:
        query = (
            "SELECT status, formulation, source_digest, study, position FROM cells WHERE key = ?"
        )
        row: sqlite3.Row | None = self._db.execute(query, [key]).fetchone()
        return row

    def keep(self, study: str, kept: Iterable[dict[str, Any]]) -> None:
        """Make these the study's cells. Its others stay in the file, but out of the reports."""
        with self._db:
            self._db.execute("UPDATE cells SET position = NULL WHERE study = ?", [study])
            self._db.executemany(
                "UPDATE cells SET study = :study, position = :position, settings = :settings,"
                " reference = :reference WHERE key = :key",
                kept,
            )

    def add(self, row: dict[str, Any], record: dict[str, Any]) -> None:
        """`row` says what was asked for, and `record` what a worker made of it."""
        result = json.loads(record.get("result", "{}"))
        machine = record.get("machine", {})
        row = row | {name: (record | result).get(name) for name in _RESULT}
        row |= {name: result.get("stats", {}).get(name) for name in (*_STATS, *_SIZES)}
        row |= {
            "solver": row["solver"] or result.get("solver"),
            "reason": record.get("reason") or "; ".join(result.get("notes", ())) or None,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "cpu": machine.get("cpu"),
            "versions": json.dumps(machine.get("versions", {})),
            "result": record.get("result"),
            "cpu_seconds": record.get("cpu_seconds"),
            "log": zlib.compress(record["log"].encode(errors="replace"))
            if record.get("log")
            else None,
        }
        with self._db:
            names = ", ".join(row)
            self._db.execute(
                f"REPLACE INTO cells ({names}) VALUES ({', '.join('?' * len(row))})",
                [*row.values()],
            )

    def rows(self, everything: bool) -> list[dict[str, Any]]:
        """Without their results and logs, but with the figures in the results."""
        names = [row["name"] for row in self._db.execute("PRAGMA table_info(cells)")]
        older = {k: old for k, (_, old) in _SINCE_VERSION_2.items() if k not in [*names, "log"]}
        names = [name for name in names if name not in ("result", "log")]
        query = f"SELECT {', '.join(names)}, json_extract(result, '$.stats') AS stats,"
        query += " json_extract(result, '$.algorithm') AS algorithm,"
        query += " json_extract(result, '$.trace') AS trace FROM cells"
        query += "" if everything else " WHERE position IS NOT NULL"
        found = self._db.execute(query + " ORDER BY study, position")
        rows: list[dict[str, Any]] = [dict(row) | older for row in found]
        for row in rows:
            row |= {name: json.loads(row[name] or "{}") for name in ("settings", "stats")}
            row["trace"] = json.loads(row["trace"] or "[]")
        return rows

    def result(self, key: str) -> str | None:
        row = self._db.execute("SELECT result FROM cells WHERE key = ?", [key]).fetchone()
        return None if row is None else row["result"]

    def log(self, key: str) -> str | None:
        row = dict(self._db.execute("SELECT * FROM cells WHERE key = ?", [key]).fetchone() or {})
        return zlib.decompress(row["log"]).decode() if row.get("log") else None


@contextmanager
def opened(path: Path, writing: bool = False) -> Iterator[Store]:
    """An older store is upgraded for writing. Reading leaves it as it is."""
    if not writing and not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with closing(sqlite3.connect(path, timeout=60)) as db:
            db.row_factory = sqlite3.Row
            marks = [
                db.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")
            ]
            empty = not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
            if empty and writing:
                db.executescript(_VERSION_1)
            elif marks[0] != _APPLICATION_ID:
                raise InputError(f"{path} is not a study's store")
            elif not 1 <= marks[1] <= FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {marks[1]}, but this truckdrone reads up to "
                    f"{FORMAT_VERSION}; a newer file needs a newer truckdrone"
                )
            if writing and (empty or marks[1] == 1):
                _upgrade_to_version_2(db)
            yield Store(db)
    except sqlite3.Error as error:
        raise InputError(f"{path} cannot be used as a study's store: {error}") from None
