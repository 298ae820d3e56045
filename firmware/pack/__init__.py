"""What only the master does. docs/internals/architecture.md shows how these make up its cycle."""

from firmware.compat import IN_BUILD

if not IN_BUILD:
    from firmware.pack.old_names import install

    install()
