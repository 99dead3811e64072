"""The reader of any table, in text or in a workbook. The instruments' readers build on it."""
