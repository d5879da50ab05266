// Declares the memory at 4 GiB to be a VMClock device.
DefinitionBlock ("", "SSDT", 2, "VMCLK", "PAGE", 1)
{
    Device (\_SB.VCLK)
    {
        Name (_HID, "AMZNC10C")
        Name (_CID, "VMCLOCK")
        Name (_CRS, ResourceTemplate ()
        {
            QWordMemory (ResourceConsumer, PosDecode, MinFixed, MaxFixed, Cacheable, ReadOnly,
                0, 0x100000000, 0x100000FFF, 0, 0x1000)
        })

        // Linux runs this whenever the device's `hrv` file is read, which stands in for an interrupt.
        Method (_HRV)
        {
            Notify (\_SB.VCLK, 0x80)
            Return (0)
        }
    }
}
