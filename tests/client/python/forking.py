"""Uses clients on both sides of forks. Usage: forking.py TARGET idle|streaming"""

import itertools
import multiprocessing
import sys

from iqrm_client import Client, MaskError, Request

TARGET = sys.argv[1]
SPIKE = Request(spectrum=[1, 1, 1, 9, 1, 1, 1, 1])
strict, falling_back = Client(TARGET, deadline=30), Client(TARGET, deadline=30, fallback=True)
here = Client(TARGET, deadline=30, compute="here")
here.wait_until_connected()


def source(way):
    try:
        result = eval(way)
    except MaskError as error:
        return error
    assert result.mask.nonzero()[0].tolist() == [3]
    return "node" if result.fallback else "service"


def in_children(*ways):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        sources = pool.map_async(source, ways).get(60)
        pool.close()
        pool.join()
    return sources


ways = ["falling_back.result(SPIKE)", "strict.result(SPIKE)", "next(strict.stream([SPIKE]))",
        "Client(TARGET, deadline=30).result(SPIKE)"]
if sys.argv[2] == "idle":
    for _ in range(3):
        told = "here.result(Request(spectrum=SPIKE.spectrum, beam='told'))"
        assert [source(told), *in_children(*[told] * 9)] == ["service"] * 10
        assert in_children(*ways * 5) == list(map(source, ways * 5)) == ["service"] * 20
else:
    # A stream keeps its channel open through the fork.
    source(ways[0])
    stream = strict.stream(itertools.repeat(SPIKE))
    next(stream)
    fallen_back, *errors = in_children(*ways, "next(stream)")
    assert fallen_back == "node" and all("forked" in str(error) for error in errors), errors
    assert [source("next(stream)") for _ in range(200)] == ["service"] * 200
    stream.close()
print("done")
