"""The DSOs' auctions of flexibility, and what they cut when those fall short."""
