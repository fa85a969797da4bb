"""Reads a STIL file with KyuPy and with Semi-ATE-STIL, and prints what KyuPy found as JSON."""

import json
import sys

from kyupy import stil
from Semi_ATE.STIL.parsers.STILParser import STILParser

parser = STILParser(sys.argv[1])
parser.parse_syntax()
parser.parse_semantic()
assert parser.is_parsing_done and parser.err_line == -1, parser.err_msg

found = stil.load(sys.argv[1])
loads = [
    {pin: bits[0] for pin, bits in pattern.load.items()} for pattern in found.patterns
]
print(json.dumps({"chains": list(found.scan_chains.values()), "loads": loads}))
