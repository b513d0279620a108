from sqlalchemy import DateTime, MetaData

metadata = MetaData()
Timestamp = DateTime(timezone=True)
