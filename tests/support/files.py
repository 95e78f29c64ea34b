"""Writes and reads observations, with none of the project's own code."""

import struct
from pathlib import Path

import numpy as np
from astropy.io import fits

from support.programs import masks

LOUD = [5, 20, 21]


def noise(samples=300, channels=48, bits=8, products=1, loud=LOUD, seed=0):
    """Samples by time, product and channel. The loud channels have the largest spread."""
    random = np.random.default_rng(seed)
    top = 2 ** min(bits, 16) - 1
    shape = (samples, products, channels)
    if bits < 4:
        data = (random.random(shape) < 0.04).astype(float) + top // 2
        data[..., loud] = random.integers(0, 2, data[..., loud].shape) * top
        return data
    data = random.normal(top / 2, top / 20, shape)
    data[..., loud] = random.uniform(0, top, data[..., loud].shape)
    return data.astype(np.float32).astype(float) if bits == 32 else data.round().clip(0, top)


def masks_of(intensity, block=4096, *options):
    """The masks of samples by time and channel, from NumPy's standard deviation."""
    np.save("expected.npy", [intensity[i:i + block].std(axis=0)
                             for i in range(0, len(intensity), block)])
    return masks("expected.npy", *options)


def pack(data, bits, big_endian=False):
    flat = data.ravel()
    order = ">" if big_endian else "<"
    if bits == 32:
        return flat.astype(order + "f4").tobytes()
    if bits >= 8:
        return flat.astype(np.int64).astype(f"{order}u{bits // 8}").tobytes()
    places = np.arange(bits)[::-1 if big_endian else 1]
    return np.packbits(flat.astype(np.int64)[:, None] >> places & 1,
                       bitorder="big" if big_endian else "little").tobytes()


def unpack(raw, bits, shape, big_endian=False):
    count = np.prod(shape)
    order = ">" if big_endian else "<"
    if bits >= 8:
        kind = "f4" if bits == 32 else f"u{bits // 8}"
        return np.frombuffer(raw, order + kind, count).reshape(shape).astype(float)
    each = np.unpackbits(np.frombuffer(raw, np.uint8), bitorder="big" if big_endian else "little")
    places = 2 ** np.arange(bits)[::-1 if big_endian else 1]
    return (each[:count * bits].reshape(-1, bits) @ places).reshape(shape).astype(float)


def keyword(name, value=b""):
    """One entry of a SIGPROC header. Bytes are written as they are."""
    if isinstance(value, str):
        value = keyword(value)
    elif not isinstance(value, bytes):
        value = struct.pack("<i" if isinstance(value, int) else "<d", value)
    return struct.pack("<i", len(name)) + name.encode("latin-1") + value


def write_filterbank(path, data, bits=8, extra=b"", tail=b"", **changes):
    """A keyword that is set to None is left out."""
    values = {"source_name": "test", "data_type": 1, "tstart": 60000.25, "tsamp": 0.001,
              "fch1": 1500.0, "foff": -1.0, "nchans": data.shape[2], "nifs": data.shape[1],
              "nbits": bits, **changes}
    entries = b"".join(keyword(k, v) for k, v in values.items() if v is not None)
    Path(path).write_bytes(keyword("HEADER_START") + extra + entries + keyword("HEADER_END")
                           + pack(data, bits) + tail)
    return path


def split_filterbank(path):
    """Returns the header's bytes and the rest."""
    head, end, body = Path(path).read_bytes().partition(b"HEADER_END")
    return head + end, body


def write_psrfits(path, data, bits=8, nsblk=100, primary=None, subint=None, before=(), after=(),
                  **columns):
    """A column is given for one row or for all, and None leaves it out."""
    samples, products, channels = data.shape
    rows = samples // nsblk
    primary = {"FITSTYPE": "PSRFITS", "OBS_MODE": "SEARCH", "STT_IMJD": 60000,
               "STT_SMJD": 21600, "STT_OFFS": 0.0, **(primary or {})}
    columns = {"OFFS_SUB": (np.arange(rows)[:, None] + 0.5) * nsblk * 0.001,
               "DAT_FREQ": 1500.0 - np.arange(channels), "DAT_WTS": np.ones(channels),
               "DAT_OFFS": np.zeros(products * channels), "DAT_SCL": np.ones(products * channels),
               **columns}
    table = []
    for name, values in columns.items():
        if values is not None:
            width = np.shape(values)[-1]
            kind = "D" if name in ("OFFS_SUB", "DAT_FREQ") else "E"
            table.append(fits.Column(name, f"{width}{kind}",
                                     array=np.broadcast_to(values, (rows, width)).copy()))
    raw = pack(data, bits, big_endian=primary.get("BACKEND") != "FB_1BIT")
    kind, dtype = {16: ("I", ">i2"), 32: ("E", ">f4")}.get(bits, ("B", "u1"))
    cells = np.frombuffer(raw, dtype).reshape(rows, -1)
    table.append(fits.Column("DATA", f"{cells.shape[1]}{kind}", array=cells))
    hdu = fits.BinTableHDU.from_columns(table, name="SUBINT")
    hdu.header.update({"NCHAN": channels, "NPOL": products, "NSBLK": nsblk, "NBITS": bits,
                       "TBIN": 0.001, "POL_TYPE": "AA+BB", **(subint or {})})
    first = fits.PrimaryHDU()
    first.header.update(primary)
    fits.HDUList([first, *before, hdu, *after]).writeto(path, overwrite=True)
    return path


def read_psrfits(path, bits, shape):
    cells = fits.getdata(path, "SUBINT")["DATA"]
    return unpack(np.ascontiguousarray(cells).tobytes(), bits, shape, big_endian=True)
