"""From a spec to a run folder: the dispatcher, diagnostics and the folder's format."""
