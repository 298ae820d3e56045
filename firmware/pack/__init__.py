"""What only the master does. docs/architecture.md shows how the folders make up its cycle."""

from firmware.compat import IN_BUILD

if not IN_BUILD:
    from firmware.pack.old_names import install

    install()
