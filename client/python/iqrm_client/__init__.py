"""A client for the IQRM channel masking service.

    with iqrm_client.Client("127.0.0.1:50051") as client:
        mask = client.mask_block(samples, beam="cfbf00001")  # samples[time, channel]
"""

from iqrm_client.channel import Tls
from iqrm_client.client import Client
from iqrm_client.messages import Band, MaskError, Request, Result

__all__ = ["Band", "Client", "MaskError", "Request", "Result", "Tls"]
