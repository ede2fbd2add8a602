"""Put the library's messages in the command's terms."""

# Whole phrases, so that no file name is touched.
_PHRASES = {
    "tol must": "--tol must",
    "color_spacing must": "--color-spacing must",
    "raise max_iter or tol, or continue from this result": "raise --max-iter or --tol",
    "or set penalty so": "or set --penalty so",
    "use the default tuning, dtype='float64' or": "use --dtype float64 or",
    "or colorot.morph, which": "or `colorot morph`, which",
}


def in_flags(message: str) -> str:
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return message
