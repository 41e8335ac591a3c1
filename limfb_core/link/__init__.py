"""The `Link` and its parts: the channel, the receiver, the CSI report and the physical layer."""
