"""Why the overlay did not tag a burst, or did not accept one."""

TOO_SHORT = "too short to carry a tag"
NO_TAG = "no tag of a known key for this time"
NOT_SEARCHED = (
    "not tried under every key: foreign bursts have used up the time for searching, or the ring "
    "is too large and no payload claimed the sender"
)
NO_PAYLOAD = "the sender's tag is there, but no decoded payload is the one that it was made for"
REVOKED = "sent under a revoked key"
NO_FRAME = "no frame with a good check sequence could be read from it"
OTHER_FRAME = "the sender's tag is there, but it was not made for this frame"
