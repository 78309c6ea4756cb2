"""What nodes and edges carry besides their labels and weights. The plain record is `graph.data`.

naming, intake     which columns are wanted, and how other libraries' values become Arrow's
missing            which objects stand for no value
views              the tables that users get, and more columns joined by label
dates -> scales    dates as people write them; a column as numbers that bounds and periods can be laid on
slices             graphs from some of the rows, or with other weights
appending          rows that are added later
spelling           any type as text and back, for the formats that have only a few
"""
