"""From received bursts to verdicts and data: freshness, retransmission and reassembly."""
