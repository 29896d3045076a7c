"""The frame format: header, layout, coding and pulse."""
