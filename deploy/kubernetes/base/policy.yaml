# The defaults for requests that set none. docs/operating.md has every key.
version: 1
threshold: 3
# method: robust

# Known-bad ranges, such as [925-960, 1525-1559].
ignore_mhz: []

# Rules by name, such as [{match: "ifbf*", threshold: 4}].
beams: []
