"""The days after: the Timeline tab, the date slider and the daily situation brief."""
