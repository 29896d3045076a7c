"""`tagpla ring`."""

import argparse
from pathlib import Path

from ..files import expand_path
from ..keys.key_file import load_key
from ..keys.ring import KeyRing
from ..keys.ring_editing import add_key, revoke
from .options import typed_name
from .output import Table, print_json, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        subparser = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.add_argument("ring", metavar="RING", type=expand_path, help="the ring's file")
        return subparser

    adding = action("add", "add a key under a name, and make the ring if there is none")
    adding.add_argument("name", metavar="NAME", type=typed_name, help="what Bob calls this sender")
    adding.add_argument("key", metavar="KEY", type=expand_path, help="a file from `tagpla keygen`")
    revoking = action("revoke", "revoke one key, or all of a sender's")
    revoking.add_argument(
        "which", metavar="FINGERPRINT|NAME", type=typed_name, help="one key, or a sender"
    )
    listing = action("list", "show each key's fingerprint, standing and name")
    listing.add_argument("--json", action="store_true", help="print one JSON object for each key")


def _list(ring: Path, as_json: bool) -> None:
    members = KeyRing.of(ring).members()
    table = None if as_json else Table({"fingerprint": "<16", "standing": "<10", "name": ""})
    for member in members:
        fingerprint, is_revoked = member.fingerprint.hex(), member.key is None
        if table:
            table.add(fingerprint, "revoked" if is_revoked else "in service", member.name or "")
        else:
            fields = {"fingerprint": fingerprint, "revoked": is_revoked, "name": member.name}
            print_json({"version": 1} | fields)


def run(args: argparse.Namespace) -> None:
    ring = Path(args.ring)
    if args.action == "add":
        member = add_key(ring, load_key(args.key), args.name)
        say(f"Added {member.fingerprint.hex()} for {member.name!r}.")
    elif args.action == "revoke":
        for member in revoke(ring, args.which):
            say(f"Revoked {member.fingerprint.hex()} of {member.name!r}.")
    else:
        _list(ring, args.json)
