"""Masks radio interference with IQRM, in the process or through its service.

    mask = iqrm_client.mask_block(samples)  # samples[time, channel]

    with iqrm_client.Client("127.0.0.1:50051", fallback=True) as client:
        mask = client.mask_block(samples, beam="cfbf00001")
"""

from iqrm_client.beam import Beam
from iqrm_client.channel import Tls
from iqrm_client.client import Client
from iqrm_client.local import iqrm_mask, mask_block, mask_spectrum, result
from iqrm_client.messages import Band, KeptPulse, MaskError, Request, Result
from iqrm_client.version import __version__

__all__ = ["Band", "Beam", "Client", "KeptPulse", "MaskError", "Request", "Result", "Tls",
           "__version__", "iqrm_mask", "mask_block", "mask_spectrum", "result"]
