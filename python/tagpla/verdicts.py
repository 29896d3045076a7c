"""What Bob can say of a frame."""

ACCEPTED = "accepted"
REJECTED = "rejected"
REPLAYED = "replayed"
UNTAGGED = "untagged"
CORRUPT = "corrupt"
TIMEOUT = "timeout"

VERDICTS = (ACCEPTED, REJECTED, REPLAYED, UNTAGGED, CORRUPT, TIMEOUT)
