"""The first scenarios that `dialaride init` writes."""
