"""Describes archives as Python's zipfile sees them, and their local headers as they stand. Prints JSON."""
import hashlib
import json
import struct
import sys
import zipfile

LARGEST_READ = 64 << 20


def fields(block):
    found = {}
    while block:
        tag, length = struct.unpack_from("<HH", block)
        assert len(block) >= 4 + length and f"{tag:04x}" not in found, "a cut or repeated extra field"
        found[f"{tag:04x}"] = block[4 : 4 + length].hex()
        block = block[4 + length :]
    return found


def local_header(file, info):
    file.seek(info.header_offset)
    signature, version, flags, method, _, crc, packed, size, name, extra = struct.unpack("<4sHHHIIIIHH", file.read(30))
    assert signature == b"PK\3\4"
    header = dict(version=version, flags=flags, method=method, crc=crc, compressedSize=packed, size=size)
    header.update(name=file.read(name).hex(), extra=fields(file.read(extra)), dataOffset=file.tell())
    file.seek(info.compress_size, 1)
    return header, file.read(24).hex()


def entry(archive, file, info):
    local, following = local_header(file, info)
    readable = not info.flag_bits & 1 and info.file_size <= LARGEST_READ and info.compress_type in (0, 8, 12, 14)
    return dict(
        name=info.filename,
        comment=info.comment.hex(),
        method=info.compress_type,
        flags=info.flag_bits,
        crc=info.CRC,
        size=info.file_size,
        compressedSize=info.compress_size,
        offset=info.header_offset,
        time=info.date_time,
        host=info.create_system,
        version=info.extract_version,
        internal=info.internal_attr,
        external=info.external_attr,
        mode=info.external_attr >> 16,
        extra=fields(info.extra),
        local=local,
        following=following,
        sha256=hashlib.sha256(archive.read(info)).hexdigest() if readable else None,
    )


def describe(path):
    with open(path, "rb") as file, zipfile.ZipFile(path) as archive:
        entries = [entry(archive, file, info) for info in archive.infolist()]
        file.seek(max(file.seek(0, 2) - len(archive.comment) - 42, 0))
        zip64_end = file.read(4) == b"PK\6\7"
        return dict(comment=archive.comment.hex(), directoryOffset=archive.start_dir, zip64End=zip64_end, entries=entries)


print(json.dumps([describe(path) for path in sys.argv[1:]]))
