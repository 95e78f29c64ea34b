import sys

from support.programs import BUILD

sys.path.insert(0, str(BUILD / "python"))
