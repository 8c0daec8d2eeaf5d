"""From the bytes of a text file or a workbook to a table.

- `decode`: bytes to text, within a size limit.
- `parse_cells`: what one cell holds, and numbers as people write them.
- `find_table`: the separator, the header and the first row of data.
- `check_rows`: every row has the cells that the header promises.
- `read_table`: runs these in turn, and lets pandas read the checked rows.
"""
