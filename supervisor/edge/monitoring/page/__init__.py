"""The operator's live page. It only reads, since its port has no log-in."""
