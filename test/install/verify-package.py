"""Verifies a signed package by docs/package-format.md, with none of zipflume's code.

Usage: verify-package.py PACKAGE PUBLIC_KEY. Prints the package's name, version and entry names as JSON.
"""
import base64, hashlib, json, pathlib, re, stat, subprocess, sys, tempfile, zipfile

package, key = sys.argv[1:]
TYPES = {"file": stat.S_IFREG, "directory": stat.S_IFDIR, "symlink": stat.S_IFLNK}


def verifies(message, signature):
    about = subprocess.check_output(["openssl", "pkey", "-pubin", "-in", key, "-text_pub", "-noout"])
    digest = [] if b"ED25519" in about else ["-digest", "sha256"]
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "message").write_bytes(message)
        pathlib.Path(folder, "signature").write_bytes(signature)
        command = ["openssl", "pkeyutl", "-verify", "-rawin", "-pubin", "-inkey", key]
        command += ["-in", "message", "-sigfile", "signature", *digest]
        return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0


archive = zipfile.ZipFile(package)
first, *rest = sorted(archive.infolist(), key=lambda info: info.header_offset)
assert (first.filename, first.header_offset) == (".zipflume-manifest", 0), "no manifest"

head, body = archive.read(first).split(b"\n\n", 1)
signatures = [base64.b64decode(re.fullmatch(rb"signature (\S+)", line)[1]) for line in head.split(b"\n")]
assert any(verifies(b"zipflume signed manifest\0" + body, each) for each in signatures), "bad signature"

lines = body.decode().split("\n")
assert lines.pop(0) == "format 1" and lines.pop() == ""
result = {}
for field in "name", "version":
    if lines and lines[0].startswith(field + " "):
        result[field] = json.loads(lines.pop(0).split(" ", 1)[1])

assert len(lines) == len(rest), "other entries"
for line, info in zip(lines, rest):
    kind, mode, size, sha256, name = line.split(" ", 4)
    content = archive.read(info)
    assert json.loads(name) == info.filename, "other name"
    assert (int(size), sha256) == (len(content), hashlib.sha256(content).hexdigest()), "other content"
    assert TYPES[kind] | int(mode, 8) == info.external_attr >> 16, "other type or mode"

print(json.dumps({**result, "entries": [info.filename for info in rest]}))
