"""Work on recorded batches and on reactor files: replay, fitting, reports."""
