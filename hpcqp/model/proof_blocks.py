"""A subtree's piece of proof as bytes, which can be written once and copied without being read.

A block is its length and checksum, and then, deflated, its arrays. Each has a heading, and its
bytes ordered by column and by place in the number: most of those runs are nearly constant.
Cuts are put in order, and each is stored as the steps from one position to the next.
"""

import struct
import zlib
from dataclasses import replace

import numpy as np

from hpcqp.model.proof_record import ARRAYS, NO_PROOF, Proof

PREFIX = struct.Struct("<II")  # the length of the rest, and its CRC-32
_HEADING = struct.Struct("<24s2sII")  # name, type, rows, and columns or 0
_MOST_BYTES = 2**30


def packed(proof: Proof) -> bytes:
    parts, proof = [], _with_cuts_as_steps(proof)
    for name in ARRAYS:
        if (array := getattr(proof, name)).size:
            kind = f"{array.dtype.kind}{array.itemsize}"
            parts.append(_HEADING.pack(name.encode(), kind.encode(), *(*array.shape, 0)[:2]))
            numbers = np.ascontiguousarray(array.T, f"<{kind}").reshape(-1, 1)
            parts.append(numbers.view(np.uint8).T.tobytes())
    deflater = zlib.compressobj(1, wbits=-15, memLevel=5, strategy=zlib.Z_RLE)
    content = deflater.compress(b"".join(parts)) + deflater.flush()
    return PREFIX.pack(len(content), zlib.crc32(content)) + content


def unpacked(content: bytes) -> Proof:
    """From what follows the prefix. Raises ValueError if it is damaged."""
    arrays, at = dict(vars(NO_PROOF)), 0
    try:
        data = zlib.decompressobj(-15).decompress(content, _MOST_BYTES)
        while at < len(data):
            name, kind, rows, columns = _HEADING.unpack_from(data, at)
            dtype, shape = np.dtype(f"<{kind.decode()}"), (columns, rows) if columns else (rows,)
            size = rows * (columns or 1) * dtype.itemsize
            planes = np.frombuffer(data, np.uint8, size, at + _HEADING.size)
            numbers = np.ascontiguousarray(planes.reshape(dtype.itemsize, -1).T).view(dtype)
            arrays[name.rstrip(b"\0").decode()] = numbers.reshape(shape).T
            at += _HEADING.size + size
        if (steps := arrays["cuts"].astype(np.int32)).size:
            arrays["cuts"] = (steps >> 1).cumsum(axis=1) * np.where(steps & 1, -1, steps > 0)
        return Proof(**arrays)
    except (zlib.error, struct.error, TypeError, OverflowError, SyntaxError) as error:
        raise ValueError(str(error)) from None


def _with_cuts_as_steps(proof: Proof) -> Proof:
    """A step is twice the distance, plus 1 for a minus sign; 0 pads."""
    if not proof.cuts.size:
        return proof
    cuts, padding = proof.cuts.astype(np.int32), 2**20
    keys = np.sort(np.where(cuts == 0, padding, 2 * np.abs(cuts) + (cuts < 0)), axis=1)
    is_used, leaves = keys < padding, np.repeat(np.arange(len(proof.cut_counts)), proof.cut_counts)
    order = np.argsort((leaves * cuts.shape[1] + is_used.sum(axis=1)) * padding + keys[:, 0])
    steps = 2 * np.diff(keys >> 1, axis=1, prepend=0) + ((keys ^ keys[:, :1]) & 1)  # s and -s agree
    steps = (steps * is_used).astype(np.uint16)
    return replace(proof, cuts=steps[order], multipliers=proof.multipliers[order])
