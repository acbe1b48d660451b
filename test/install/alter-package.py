"""Writes altered copies of a package with Python's zipfile. Usage: alter-package.py PACKAGE FOLDER"""
import copy, io, pathlib, struct, sys, warnings, zipfile, zlib

warnings.simplefilter("ignore")
package, folder = sys.argv[1:]
source = zipfile.ZipFile(package)
MANIFEST = ".zipflume-manifest"


class Unseekable(io.RawIOBase):
    """Makes zipfile put sizes after the data."""

    def __init__(self, file):
        self.write = file.write


def original():
    return {info.filename: [copy.copy(info), source.read(info)] for info in source.infolist()}


def write(name, entries, streamed=False, in_directory=lambda: None):
    with open(pathlib.Path(folder, name + ".zip"), "wb") as file:
        with zipfile.ZipFile(Unseekable(file) if streamed else file, "w") as archive:
            for info, content in entries:
                archive.writestr(info, content, zipfile.ZIP_DEFLATED if streamed else None)
            in_directory()


def changed(name, entry, content=None, streamed=False, **fields):
    entries = original()
    for field, value in fields.items():
        setattr(entries[entry][0], field, value)
    if content:
        entries[entry][1] = content(entries[entry][1])
    write(name, entries.values(), streamed)


def without(name):
    return [value for key, value in original().items() if key != name]


write("unchanged", original().values())
write("unchanged-streamed", original().values(), streamed=True)
write("added", [*original().values(), ("extra.js", b"1")])
write("added-empty", [*original().values(), ("extra.js", b"")])
write("added-folder", [*original().values(), ("extra/", b"")])
write("repeated", [*original().values(), original()["app.json"]])
write("second-manifest", [*original().values(), original()[MANIFEST]])
write("missing", without("app.json"))
write("missing-empty", without("empty.txt"))
write("missing-folder", without("cache/"))
write("stripped", without(MANIFEST))
write("manifest-last", [*without(MANIFEST), original()[MANIFEST]])
write("no-entries", [])
changed("renamed", "app.json", filename="other.json")
changed("altered", "app.json", lambda content: content.swapcase())
changed("longer", "app.json", lambda content: content + b" ")
changed("longer-streamed", "app.json", lambda content: content + bytes(1 << 20), streamed=True)
changed("shorter-streamed", "app.json", lambda content: content[:-1], streamed=True)
changed("link-retargeted", "home", lambda content: content.upper())
changed("made-executable", "app.json", external_attr=0o100755 << 16)
changed("mode-dropped", "bin/run", create_system=0)
changed("folder-opened", "cache/", external_attr=0o40777 << 16)
changed("link-made-file", "home", external_attr=0o100777 << 16)
changed("file-made-link", "app.json", external_attr=0o120644 << 16)
changed("manifest-edited", MANIFEST, lambda content: content.replace(b"file 0644", b"file 0755"))
changed("signature-removed", MANIFEST, lambda content: content.split(b"\n\n", 1)[1])

# Two files trade names by Unicode path fields that stand in the central directory alone.
traded = original()


def trade_names():
    for old, new in ("app.json", "pages/index.html"), ("pages/index.html", "app.json"):
        field = struct.pack("<BI", 1, zlib.crc32(old.encode())) + new.encode()
        traded[old][0].extra = struct.pack("<HH", 0x7075, len(field)) + field


write("names-traded", traded.values(), in_directory=trade_names)
