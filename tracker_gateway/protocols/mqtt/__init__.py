"""MQTT: the topics and their payloads, and the packets that carry them."""
