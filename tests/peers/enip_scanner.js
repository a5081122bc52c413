// Drives rfid-sim with st-ethernet-ip, and prints what came back as JSON. Words are hex, high byte first.
//
//   enip_scanner.js unconnected|connected     explicit messages to a gateway
//   enip_scanner.js station|gateway PORT      a class 1 connection, with the target's UDP port
"use strict";

const { Controller, IO } = require("st-ethernet-ip");

const HOST = "127.0.0.1";
const READ_ID = "0006AA07000107D000000000";

const words = (hex) => Buffer.from(hex, "hex").swap16();
const hexOf = (bytes) => Buffer.from(bytes).swap16().toString("hex").toUpperCase();

async function until(condition) {
    while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 5));
}

async function explicit(connected) {
    const device = new Controller(connected);
    await device.connect(HOST, Buffer.alloc(0), false);
    const name = (await device.getAttributeSingle(0x01, 1, 7)).subarray(1).toString();
    const refusal = await device.getAttributeSingle(0x01, 1, 99).catch((error) => error.generalStatusCode);

    await device.setAttributeSingle(0x64, 1, 2, words(READ_ID).subarray(2));
    await device.setAttributeSingle(0x64, 1, 1, words(READ_ID).subarray(0, 2));
    let page;
    await until(async () => {
        if ((await device.getAttributeSingle(0x65, 1, 1)).readUInt16LE() === 0) return false;
        page = await device.getAttributeSingle(0x65, 1, 2);
        await device.setAttributeSingle(0x65, 1, 1, Buffer.alloc(2));
        return page.readUInt16LE() === 0xaa07;
    });
    await device.disconnect();
    return { name, refusal, uid: hexOf(page.subarray(10, 18)) };
}

function connect(port, config, output, input) {
    const instance = ([assembly, size]) => ({ assembly, size });
    const assemblies = { configInstance: instance([config, 0]), outputInstance: instance(output), inputInstance: instance(input) };
    return new IO.Scanner(2222, HOST).addConnection(assemblies, 50, HOST, port);
}

async function station(port) {
    const io = connect(port, 1, [150, 2], [102, 20]);
    for (let counter = 100; counter < 110; counter++) {
        io.outputData.writeUInt16LE(counter);
        await until(() => io.inputData.readUInt16LE(2) === counter);
    }
    await io.tcpController.disconnect();
    return { counter: io.inputData.readUInt16LE(2), uid_registers: hexOf(io.inputData.subarray(4, 12)) };
}

async function gateway(port) {
    const io = connect(port, 0x80, [0x71, 208], [0x66, 208]);
    words("000000010001" + READ_ID).copy(io.outputData);
    await until(() => {
        io.inputData.copy(io.outputData, 0, 2, 4);
        return io.inputData.readUInt16LE(8) === 0xaa07;
    });
    const uid = hexOf(io.inputData.subarray(18, 26));
    await io.tcpController.disconnect();
    return { uid };
}

const [mode, port] = process.argv.slice(2);
const modes = { unconnected: () => explicit(false), connected: () => explicit(true), station, gateway };
modes[mode](Number(port)).then((result) => {
    console.log(JSON.stringify(result));
    process.exit(0); // The scanner's timers never end.
});
