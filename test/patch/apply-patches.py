"""Applies a patches file by docs/package-format.md alone, with Python and openssl.

usage: apply-patches.py PACKAGE OLD NEW [PASSWORD]

OLD is a folder that an older package was unpacked into, with its manifest. The files of PACKAGE are written to the folder
NEW. It prints as JSON how each content came: reused, patched, from nothing, or from its place.
"""
import hashlib
import hmac
import io
import json
import os
import struct
import subprocess
import sys
import zlib

BLOCK = 4194304


class Fields(io.BytesIO):
    def take(self, count):
        data = self.read(count)
        assert len(data) == count, "a part ends early"
        return data

    def number(self):
        value = 0
        for place in range(7):
            (byte,) = self.take(1)
            value |= (byte & 127) << (7 * place)
            if byte < 128:
                return value
        raise AssertionError("a number is too long")

    def signed(self):
        value = self.number()
        return ~(value >> 1) if value & 1 else value >> 1

    def more(self):
        return self.tell() < len(self.getbuffer())


def short_digest(data):
    return hashlib.sha256(data).digest()[:8]


def local_entry(data):
    """The name, flags, method and all that follows the local header at the start of `data`."""
    signature, flags, method, name_length, extra_length = struct.unpack_from("<4s2xHH16xHH", data)
    assert signature == b"PK\3\4"
    return data[30 : 30 + name_length], flags, method, data[30 + name_length + extra_length :]


def decrypt(part, keys):
    if keys is None:
        return part
    command = ["openssl", "enc", "-d", "-aes-256-ctr", "-K", keys[:32].hex(), "-iv", part[:16].hex()]
    plain = subprocess.run(command, input=part[16:], capture_output=True, check=True).stdout
    assert hmac.digest(keys[32:], plain, "sha256")[:16] == part[:16], "a tag does not match"
    return plain


def apply_block(stream, old, position, size):
    inflater = zlib.decompressobj(-15)
    inflated = inflater.decompress(stream)
    assert inflater.eof and not inflater.unused_data and len(inflated) <= 4 * size + 256
    fields = Fields(inflated)
    copies, differences = fields.number(), fields.number()
    new_lengths = [fields.number() for _ in range(copies)]
    copy_lengths = [fields.number() + 8 for _ in range(copies)]
    moves = [fields.signed() for _ in range(copies)]
    gaps = [fields.number() for _ in range(differences)]
    addends = fields.take(differences)

    copied, shift = bytearray(), 0
    for new_length, length, move in zip(new_lengths, copy_lengths, moves):
        shift += move
        position += new_length
        assert 0 <= position + shift <= len(old) - length
        copied += old[position + shift : position + shift + length]
        position += length
    at = 0
    for gap, addend in zip(gaps, addends):
        at += gap
        copied[at] = (copied[at] + addend) % 256
        at += 1
    copied = Fields(copied)
    made = b"".join(fields.take(new) + copied.take(length) for new, length in zip(new_lengths, copy_lengths))
    made += fields.read()
    assert len(made) == size
    return made


def apply_patch(patch, old, size, keys):
    assert len(patch) <= size + 256
    fields, blocks = Fields(patch), []
    for position in range(0, size, BLOCK):
        share = min(BLOCK, size - position)
        stored = fields.take(fields.number())
        assert len(stored) <= 4 * share + 256
        blocks.append(apply_block(decrypt(stored, keys), old, position, share))
    assert not fields.more()
    return b"".join(blocks)


def read_rows(table):
    fields, rows, ends = Fields(table), {}, {"package": 0, "patches": 0}
    while fields.more():
        kind, new = fields.number(), fields.take(8)
        old = fields.take(8) if kind == 2 else None
        file = ["package", "patches", "patches"][kind]
        start = ends[file] + fields.signed()
        ends[file] = start + fields.number()
        rows[new] = (kind, old, slice(start, ends[file]))
    return rows


def read_file(path):
    if os.path.islink(path):
        return os.fsencode(os.readlink(path))
    with open(path, "rb") as file:
        return file.read()


def main(package_path, old_folder, new_folder, password=None):
    package = read_file(package_path)
    paths = [os.path.join(folder, name) for folder, _, names in os.walk(old_folder) for name in names]
    installed = {short_digest(content): content for content in [b"", *map(read_file, paths)]}

    name, flags, method, content = local_entry(read_file(package_path + ".patches"))
    assert (name, flags & 1, method) == (b".zipflume-patches", 0, 0)
    fields = Fields(content)
    assert fields.number() == 1
    keys = None
    if fields.number() == 1:
        keys = hashlib.pbkdf2_hmac("sha256", password.encode(), fields.take(16), 10000, 64)
    index = Fields(decrypt(fields.take(fields.number()), keys))
    manifest_digest, manifest_size = index.take(32), index.number()
    assert index.number() == len(package)
    tables = {}
    while index.more():
        older = index.take(8)
        tables[older] = fields.take(index.number())
    patches = fields.read()
    old_manifest = read_file(os.path.join(old_folder, ".zipflume-manifest"))
    rows = read_rows(decrypt(tables[short_digest(old_manifest)], keys))
    assert next(iter(rows)) == manifest_digest[:8]

    def content_of(digest, size):
        if digest[:8] in installed:
            return "reused", installed[digest[:8]]
        kind, old, where = rows[digest[:8]]
        if kind == 0:
            _, _, method, data = local_entry(package[where])
            made = zlib.decompressobj(-15).decompress(data) if method == 8 else data[:size]
        else:
            made = apply_patch(patches[where], installed[old] if old else b"", size, keys)
        assert hashlib.sha256(made).digest() == digest
        return ["place", "from nothing", "patched"][kind], made

    ways = {}
    for line in content_of(manifest_digest, manifest_size)[1].split(b"\n"):
        if line.startswith((b"file ", b"symlink ")):
            kind, _, size, digest, name = line.decode().split(" ", 4)
            path = os.path.join(new_folder, json.loads(name))
            ways[json.loads(name)], made = content_of(bytes.fromhex(digest), int(size))
            os.makedirs(os.path.dirname(path), exist_ok=True)
            if kind == "symlink":
                os.symlink(made, path)
            else:
                with open(path, "wb") as file:
                    file.write(made)
    print(json.dumps(ways))


main(*sys.argv[1:])
