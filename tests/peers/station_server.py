"""A pymodbus server that holds an XG station's register map: station_server.py tcp PORT, or rtu TTY."""

import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.device import ModbusDeviceIdentification
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.transaction import ModbusRtuFramer

# A 256-byte tag whose byte n is n.
registers = {word: (2 * word) << 8 | (2 * word + 1) for word in range(128)}
registers.update(enumerate([0x0101, 1, 0x4433, 0x2211, 0x0001, 0x04E0, 0, 0, 0, 0], start=0x8000))
registers[0x8018] = 1

station = ModbusSlaveContext(hr=ModbusSparseDataBlock(registers), zero_mode=True)
context = ModbusServerContext(slaves={1: station}, single=False)
identity = ModbusDeviceIdentification(info={0: "TELEMECANIQUE", 1: "XGCS8901201", 2: "V3.6"})

if sys.argv[1] == "tcp":
    StartTcpServer(context=context, identity=identity, address=("127.0.0.1", int(sys.argv[2])))
else:
    StartSerialServer(context=context, identity=identity, framer=ModbusRtuFramer, port=sys.argv[2], baudrate=19200)
