"""A search node in each client, behind one interface. The C one is the C++ client's."""

import contextlib
from collections import Counter
from ctypes import c_int, c_size_t, c_void_p
from pathlib import Path

import grpc
import numpy as np

from iqrm_client import Client, Request, Tls
from support.c_beam import CBeam, c_client, client_library, library

CODES = {code.value[0]: code.name for code in grpc.StatusCode}


class Node(contextlib.ExitStack):
    def mask(self, beams=12, channels=1024, samples=0):
        """Checks each mask, and counts where they came from, or their errors.

        With `samples`, the beams have blocks. `ignored` is what the policy should add.
        """
        shape = (beams, samples, channels) if samples else (beams, channels)
        inputs = np.ones(shape, np.float32)
        if samples:
            inputs[:, ::2] = 3
        spikes = 10 + np.arange(beams) % 40
        inputs[np.arange(beams), ..., spikes] *= 9
        outcomes = list(self._mask(inputs))
        for (source, mask), spike in zip(outcomes, spikes, strict=True):
            assert mask is None or np.flatnonzero(mask).tolist() == [*self.ignored, spike], source
        return Counter(source for source, _ in outcomes)

    def masked_channels(self):
        """Of one spectrum, with a spike in channel 10."""
        [(_, mask)] = self._mask(np.float32([1 + 8 * (np.arange(64) == 10)]))
        return np.flatnonzero(mask).tolist()


class PythonNode(Node):
    def __init__(self, target, ca_file=None, ignored=(), **options):
        super().__init__()
        self.ignored = ignored
        self.client = self.enter_context(Client(target, tls=ca_file and Tls(ca_file), **options))

    def wait_until_connected(self):
        self.client.wait_until_connected()

    def last_failure(self):
        return str(self.client.last_failure)

    def _mask(self, inputs):
        field = "block" if inputs.ndim == 3 else "spectrum"
        for result in self.client.mask_many(
                Request(beam=f"b{i}", band=(1400, 1), **{field: x}) for i, x in enumerate(inputs)):
            yield ((result.error.code.name, None) if result.error
                   else ("node" if result.fallback else "service", result.mask))


class CNode(Node):
    def __init__(self, target, deadline=5, token=None, ignored=(), **options):
        super().__init__()
        self.ignored = ignored
        if token:
            Path("node.token").write_text(token)
        self.client = self.enter_context(c_client(target, int(1e3 * deadline),
                                                  token_file=token and "node.token", **options))

    def wait_until_connected(self):
        assert not client_library().iqrm_client_wait_until_connected(self.client)

    def last_failure(self):
        code = client_library().iqrm_client_last_failure(self.client)
        return f"{CODES[code]}: {library().iqrm_last_error().decode()}"

    def _mask(self, inputs):
        def pointers(addresses):
            return (c_void_p * len(inputs))(*addresses)

        beams = [CBeam(inputs.shape[-1], "float32", beam=f"b{i}", band=(1400, 1),
                       client=self.client) for i in range(len(inputs))]
        masks, codes = np.zeros((len(inputs), inputs.shape[-1]), np.uint8), (c_int * len(inputs))()
        call, sizes = ((library().iqrm_beams_mask_blocks, [inputs.shape[1], 0]) if inputs.ndim == 3
                       else (library().iqrm_beams_mask_spectra, [1]))
        call(pointers(beam.handle for beam in beams), c_size_t(len(beams)),
             pointers(x.ctypes.data for x in inputs), *map(c_size_t, sizes),
             pointers(mask.ctypes.data for mask in masks), codes)
        for beam, mask, code in zip(beams, masks, codes):
            fell_back = client_library().iqrm_beam_fell_back(beam.handle) & 0xFF
            yield (CODES[code], None) if code else ("node" if fell_back else "service", mask)
