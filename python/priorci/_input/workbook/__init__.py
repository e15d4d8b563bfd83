"""xlsx, xls and ods workbooks."""
