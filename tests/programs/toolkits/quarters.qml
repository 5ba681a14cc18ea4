import QtQuick
import QtQuick.Window

Window {
    width: 320
    height: 240
    visible: true

    Image {
        anchors.fill: parent
        source: "quarters.png"
    }

    // It turns unseen, so that the window never stops drawing.
    Rectangle {
        z: -1
        width: 8
        height: 8
        RotationAnimation on rotation { from: 0; to: 360; loops: Animation.Infinite }
    }
}
