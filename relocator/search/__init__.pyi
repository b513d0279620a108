from .control import Search as Search
